"""From a strip detector's overlapping frames to one pattern."""

import numpy as np

from assayd_models.arrays import Matrix, Vector


def channel_edges_deg(channels: int, centre: float, pitch_over_radius: float) -> Vector:
    """Each channel's edges, from the arm. A negative ratio is a strip mounted the other way."""
    return np.degrees(np.arctan((np.arange(channels + 1) - 0.5 - centre) * pitch_over_radius))


def merge_frames(frames: Matrix, arms_deg: Vector, edges_deg: Vector, axis_deg: Vector) -> Vector:
    """The counts that the widest channel would gather in one frame, at each point of an even axis.

    A channel's counts are shared between bins by their overlap, so areas and positions are kept.
    A channel that holds NaN is left out, and a bin that no good channel saw is NaN.
    """
    if edges_deg[0] > edges_deg[-1]:
        frames, edges_deg = frames[:, ::-1], edges_deg[::-1]
    step_deg, widths_deg = axis_deg[1] - axis_deg[0], np.diff(edges_deg)
    bins_deg = np.append(axis_deg, axis_deg[-1] + step_deg) - step_deg / 2

    def rebinned(amounts: Vector, arm_deg: float) -> Vector:
        return np.diff(np.interp(bins_deg, arm_deg + edges_deg, np.r_[0, np.cumsum(amounts)]))

    counts, seen_deg = np.zeros((2, axis_deg.size))
    for frame, arm_deg in zip(frames, arms_deg, strict=True):
        counts += rebinned(np.nan_to_num(frame), arm_deg)
        seen_deg += rebinned(widths_deg * np.isfinite(frame), arm_deg)
    return counts * widths_deg.max() / np.where(seen_deg > 0.1 * step_deg, seen_deg, np.nan)
