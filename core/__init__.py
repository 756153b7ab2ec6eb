"""The mathematics of Manikin Align: numpy only, metres, Z up, quaternions as wxyz."""
