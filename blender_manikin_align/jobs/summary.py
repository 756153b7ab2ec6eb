"""Results in a few words, for the console and the panel."""

from collections import Counter
from typing import Any

Row = dict[str, Any]


def entry(name: str, status: str, **more: Any) -> Row:
    """What became of one clip of a batch. The status is "done", "skipped" or "failed"."""
    return {
        "name": name,
        "status": status,
        "output": None,
        "armature": None,
        "action": None,
        "error": None,
        "warnings": [],
    } | more


def summary(rows: list[Row]) -> str:
    counts = Counter(row["status"] for row in rows)
    return ", ".join(f"{counts[status]} {status}" for status in ("done", "skipped", "failed"))


def brief(report: dict[str, Any]) -> list[str]:
    lines = []
    if "pairs" in report:
        first, last = report["frames"]
        lines.append(f"{len(report['pairs'])} pairs, frames {first:g} to {last:g}")
        if report["fit"] == "exact":
            lines.append(f"Hands and feet within {report['distal_error_mm']:.3f} mm")
        if report["source_scale"] != 1.0:
            lines.append(f"Source scale {report['source_scale']:.4g} ({report['source_scale_from']})")
    if "measurements" in report:
        sizes = report["measurements"]
        shown = [name for name in ("stature", "chestcircumference", "waistcircumference") if name in sizes]
        lines.append(
            ", ".join(f"{n.removesuffix('circumference')} {100 * sizes[n]['measured_m']:.1f}" for n in shown) + " cm"
        )
    if "distance" in report:
        lines.append(
            "Scan to skin: {mean_mm:.1f} mm mean, {percentile_95_mm:.1f} mm at 95 %".format(**report["distance"])
        )
    if "joints" in report:
        kinds = Counter(row["kind"] for row in report["joints"])
        lines.append(f"{kinds['ball']} ball joints, {kinds['hinge']} hinges, {kinds['fixed']} unmoved")
    if "correctives" in report:
        lines.append(f"{report['correctives']} correctives")
    if left_out := report.get("held_out"):
        plain = f" (plain {left_out['plain_rms_mm']:.2f})" if "plain_rms_mm" in left_out else ""
        lines.append(f"Poses left out: {left_out['rms_mm']:.2f} mm RMS{plain}")
    if "bones" in report:
        lines.append(f"{len(report['bones'])} bones")
    if met := [row["distance_mm"] for row in report.get("landmarks", ()) if row["used"]]:
        lines.append(f"{len(met)} of {len(report['landmarks'])} landmarks within {max(met):.1f} mm")
    return lines
