"""Model-labelled limb bones of the real files: shoulder, elbow, wrist, hip, knee and ankle. * is the side."""

_MIXAMO = "*Arm,*ForeArm,*Hand,*UpLeg,*Leg,*Foot"
_XSENS = "*Shoulder,*Elbow,*Wrist,*Hip,*Knee,*Ankle"
_UNREAL = "upperarm_*,lowerarm_*,hand_*,thigh_*,calf_*,foot_*"
_WORDS, _LOWER, _UPPER = ("Left", "Right"), ("l", "r"), ("L", "R")
_PREFIXED = _MIXAMO.replace("*", "mixamorig:*")


def _sides(pattern, sides):
    return [pattern.replace("*", side).split(",") for side in sides]


MOTIONS = {
    "motion/bandai_bow.bvh": _sides("UpperArm_*,LowerArm_*,Hand_*,UpperLeg_*,LowerLeg_*,Foot_*", _UPPER),
    "motion/cmu_01_01.bvh": _sides(_MIXAMO, _WORDS),
    "motion/cmu_14_08.bvh": _sides(_MIXAMO, _WORDS),
    "motion/daz_02_01.bvh": _sides("*Shldr,*ForeArm,*Hand,*Thigh,*Shin,*Foot", _LOWER),
    "motion/lafan1_walk.bvh": _sides(_MIXAMO, _WORDS),
    "motion/mixamo_samba.fbx": _sides(_PREFIXED, _WORDS),
    "motion/neuron.bvh": _sides(_MIXAMO, _WORDS),
    "motion/optitrack.bvh": _sides(_XSENS, _WORDS),
    "motion/rokoko_dance.bvh": _sides(_MIXAMO, _WORDS),
    "motion/smpl.bvh": _sides(_MIXAMO, _WORDS),
    "motion/xsens_dance.bvh": _sides(_XSENS, _WORDS),
}
RIGS = {
    "rigs/arnaud.fbx": [[n.replace("LeftHand", "Lefthand") for n in side] for side in _sides(_MIXAMO, _WORDS)],
    "rigs/cesiumman.glb": [
        [*(f"Skeleton_arm_joint_L__{n}_" for n in (4, 3, 2)), *(f"leg_joint_L_{n}" for n in (1, 2, 3))],
        [*(f"Skeleton_arm_joint_R{n}" for n in ("", "__2_", "__3_")), *(f"leg_joint_R_{n}" for n in (1, 2, 3))],
    ],
    "rigs/cryptovoxels.vrm": _sides("* arm,* elbow,* wrist,* leg,* knee,* ankle", _WORDS),
    "rigs/kaykit_rogue.glb": _sides("upperarm.*,lowerarm.*,wrist.*,upperleg.*,lowerleg.*,foot.*", _LOWER),
    "rigs/ue_female.glb": _sides(_UNREAL, _LOWER),
    "rigs/xbot.glb": _sides(_PREFIXED, _WORDS),
    "bodies/average.glb": _sides(_UNREAL, _LOWER),
    "bodies/average_detailed.glb": _sides("upperarm01.*,lowerarm01.*,wrist.*,upperleg01.*,lowerleg01.*,foot.*", _UPPER),
}


def ends(motion, rig):
    """The wrists and ankles of both, paired."""
    return [(theirs[k], ours[k]) for theirs, ours in zip(MOTIONS[motion], RIGS[rig], strict=True) for k in (2, 5)]
