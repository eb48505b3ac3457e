"""The kinds of cut on a mill. Lengths follow from the feed, so that each takes a few seconds."""

import math
from dataclasses import replace

from tests.family.cut import Cut, block, line, rapid

SPEEDS_RPM = (1500, 2200, 3000, 4500, 6000, 8000, 10_000, 12_000)
CLEAR_MM = 2.0


class Mill:
    """An end mill and its cutting data. The block's top is at Z0, and it begins at X0."""

    def __init__(self, draw):
        self.rpm = draw.choice(SPEEDS_RPM)
        is_fast = self.rpm > 4000
        self.material = "aluminium" if is_fast else draw.choice(("mild-steel", "alloy-steel"))
        self.diameter_mm = draw.choice((6, 8, 10) if is_fast else (10, 12, 16))
        self.radius_mm = self.diameter_mm / 2
        self.teeth = draw.choice((2, 3) if is_fast else (3, 4))
        tooth_mm = self.diameter_mm * draw.uniform(0.007, 0.011)
        self.feed_mm_min = round(tooth_mm * self.teeth * self.rpm)
        self.depth_mm = self.diameter_mm * draw.uniform(0.2, 0.5)
        self.outside_mm = self.radius_mm + self.mm(draw.uniform(0.2, 0.9))
        """How far from the stock the tool's axis is when a pass begins."""
        self.tool = {
            "id": 1,
            "kind": "flat",
            "diameter_mm": self.diameter_mm,
            "teeth": self.teeth,
            "runout_mm": draw.choice((0.002, 0.005, 0.01)),
        }

    def mm(self, seconds):
        return self.feed_mm_min / 60 * seconds

    def down_at(self, x, y, depth_mm=None):
        return [rapid(z=CLEAR_MM), rapid(x=x, y=y), rapid(z=-(depth_mm or self.depth_mm))]

    def along_x(self, y, length_mm, depth_mm=None, feed_share=1.0):
        end = line(x=length_mm + self.radius_mm + 0.5, f=self.feed_mm_min * feed_share)
        return [*self.down_at(-self.outside_mm, y, depth_mm), end]

    def cut(self, blocks, length_mm, width_mm, **more):
        stock = {"from_mm": [0, 0, -3 * self.diameter_mm], "to_mm": [length_mm, width_mm, 0]}
        blocks = ["T1 M6", f"S{self.rpm} M3", *blocks, rapid(z=20)]
        return replace(Cut(blocks, stock, [self.tool], self.material, self.rpm), **more)


def uniform(draw, for_s=(4, 6)):
    """One long pass, from a slot to a fifth of the tool's width."""
    mill = Mill(draw)
    length_mm, width_mm = mill.mm(draw.uniform(*for_s)), 3 * mill.diameter_mm
    taken_mm = mill.diameter_mm * draw.choice((0.2, 0.35, 0.5, 0.75, 1.0))
    y = draw.choice((taken_mm - mill.radius_mm, width_mm - taken_mm + mill.radius_mm))
    return mill.cut(mill.along_x(y, length_mm), length_mm, width_mm)


def raw_force(draw):
    return replace(uniform(draw), sensors=("raw",))


def slot_crossing(draw):
    """A slot crosses a shallower one, which leaves it a light stretch of 0.4 to 1.5 s."""
    mill = Mill(draw)
    diameter_mm, width_mm = mill.diameter_mm, 2 * mill.diameter_mm
    before_mm, light_mm = mill.mm(draw.uniform(1.2, 2.5)), mill.mm(draw.uniform(0.4, 1.5))
    passes = math.ceil(light_mm / diameter_mm)
    first_depth_mm = mill.depth_mm * draw.uniform(0.5, 1.0)
    blocks = []
    for number in range(passes):
        x = before_mm + (0.5 + 0.95 * number) * diameter_mm
        blocks += mill.down_at(x, -mill.radius_mm - 1, first_depth_mm)
        blocks.append(line(y=width_mm + mill.radius_mm + 1, f=mill.feed_mm_min))
    length_mm = before_mm + passes * diameter_mm + mill.mm(2)
    return mill.cut([*blocks, *mill.along_x(diameter_mm, length_mm)], length_mm, width_mm)


def new_feed_word(draw):
    """A slot that is eased in, and slowed once more on its way."""
    mill = Mill(draw)
    blocks, x = mill.down_at(-mill.outside_mm, mill.diameter_mm), 0.0
    for _ in range(2):
        share = draw.uniform(0.35, 0.7)
        x += mill.mm(share * draw.choice((0.6, 1.0, 1.5, 3.0)))
        blocks.append(line(x=x, f=share * mill.feed_mm_min))
        x += mill.mm(draw.uniform(1.5, 2.2))
        blocks.append(line(x=x, f=mill.feed_mm_min))
    blocks.append(line(x=x + mill.diameter_mm))
    return mill.cut(blocks, x, 2 * mill.diameter_mm)


def round_part(draw):
    """Passes over a round part, which the tool meets at a slant."""
    mill = Mill(draw)
    radius_mm = max(mill.mm(draw.uniform(1.5, 2.2)), 1.5 * mill.diameter_mm)
    blocks, y = [], radius_mm + mill.radius_mm
    for _ in range(2):
        y -= mill.diameter_mm * draw.uniform(0.6, 0.9)
        reach_mm = math.sqrt((radius_mm + mill.radius_mm) ** 2 - y**2)
        reach_mm = max(reach_mm, math.sqrt(radius_mm**2 - (y - mill.radius_mm) ** 2)) + 1
        blocks += mill.down_at(-reach_mm - mill.mm(0.3), y)
        blocks.append(line(x=reach_mm, f=mill.feed_mm_min))
    return mill.cut(blocks, 1, 1, stock={"diameter_mm": 2 * radius_mm, "length_mm": 30})


def trochoids(draw):
    """A slot wider than the tool, opened in loops."""
    mill = Mill(draw)
    loop_mm = mill.diameter_mm * draw.uniform(0.2, 0.45)
    step_mm = mill.diameter_mm * draw.uniform(0.1, 0.2)
    feed_mm_min, middle_mm = 1.5 * mill.feed_mm_min, 1.5 * mill.diameter_mm
    loops = max(5, round(feed_mm_min / 60 * draw.uniform(6, 8) / (math.tau * loop_mm + step_mm)))
    x = -mill.radius_mm - loop_mm
    blocks = mill.down_at(x, middle_mm - loop_mm, 2 * mill.depth_mm)
    for _ in range(min(loops, 24)):
        x += step_mm
        blocks += [line(x=x, f=feed_mm_min), block("G3", i=0, j=loop_mm)]
    sensors = ("meter", "meter", "meter", "mean", "peak", "raw")
    return mill.cut(blocks, x + 2 * mill.diameter_mm, 2 * middle_mm, sensors=sensors)


def _passes(draw):
    """Three passes along a side, with air at feed before each."""
    mill = Mill(draw)
    length_mm, taken_mm = mill.mm(draw.uniform(1.5, 3)), mill.diameter_mm * draw.uniform(0.4, 0.8)
    mill.outside_mm = mill.radius_mm + mill.mm(draw.uniform(0.6, 1.4))
    sides = [number * taken_mm - mill.radius_mm for number in (1, 2, 3)]
    blocks = [each for y in sides for each in mill.along_x(y, length_mm)]
    return mill.cut(blocks, length_mm, 3 * mill.diameter_mm)


def sensor_offset(draw):
    return replace(_passes(draw), flaw="offset", sensors=("mean", "mean", "peak", "meter"))


def sensor_drift(draw):
    return replace(_passes(draw), flaw="drift", sensors=("mean", "mean", "peak", "meter"))


def silent_air(draw):
    """Blind slots, each left by a rapid, on a sensor that reads exactly 0 in air."""
    mill = Mill(draw)
    length_mm, blocks = mill.mm(draw.uniform(1.2, 2.2)), []
    for number in range(3):
        blocks += mill.down_at(-mill.outside_mm, (1 + 1.5 * number) * mill.diameter_mm)
        blocks.append(line(x=length_mm, f=mill.feed_mm_min))
    size_mm = length_mm + mill.diameter_mm, 5 * mill.diameter_mm
    return mill.cut(blocks, *size_mm, flaw="silent", sensors=("mean", "peak"))


def speed_change(draw):
    """The spindle stops, or changes its speed, between passes that have the same chip."""
    mill = Mill(draw)
    length_mm, blocks = mill.mm(draw.uniform(1.0, 1.6)), []
    for number, share in enumerate((1.0, draw.uniform(0.5, 0.75), 1.0)):
        if number:
            stop = ["M5", "G4 X0.5"] if draw.random() < 0.4 else []
            blocks += [rapid(z=CLEAR_MM), *stop, f"S{mill.rpm * share:.0f} M3"]
        blocks += mill.along_x((1 + 1.5 * number) * mill.diameter_mm, length_mm, feed_share=share)
    return mill.cut(blocks, length_mm, 5 * mill.diameter_mm, sensors=("meter",))


def exact_stops(draw):
    """A zigzag slot under G61."""
    mill = Mill(draw)
    blocks = ["G61", *mill.down_at(-mill.outside_mm, mill.diameter_mm)]
    x, y = 0.0, mill.diameter_mm
    for number in range(draw.randint(5, 8)):
        leg_mm = mill.mm(draw.uniform(0.4, 1.1))
        x, y = (x, y + leg_mm) if number % 2 else (x + leg_mm, y)
        blocks.append(line(x=x, y=y, f=mill.feed_mm_min))
    motion = {"settle_s": draw.choice((0.0, 0.05, 0.1, 0.2))}
    return mill.cut(blocks, x + mill.diameter_mm, y + mill.diameter_mm, motion=motion)


def ramp(draw):
    """Down into the solid at a slant, and on at that depth."""
    mill = Mill(draw)
    x = mill.diameter_mm + max(mill.mm(draw.uniform(1, 5)), 4 * mill.depth_mm)
    end_mm = x + mill.mm(2)
    blocks = [rapid(x=mill.diameter_mm, y=mill.diameter_mm), rapid(z=0.3)]
    blocks += [line(x=x, z=-mill.depth_mm, f=mill.feed_mm_min), line(x=end_mm)]
    return mill.cut(blocks, end_mm + mill.diameter_mm, 2 * mill.diameter_mm)


def corners(draw):
    """A pocket is opened by a helix or a plunge, and widened in laps with sharp corners."""
    mill = Mill(draw)
    step_mm, long_mm = mill.diameter_mm * draw.uniform(0.25, 0.6), mill.mm(draw.uniform(0.5, 1.3))
    at_mm = 2.5 * mill.diameter_mm
    blocks = [rapid(x=at_mm, y=at_mm), rapid(z=0.3)]
    if draw.random() < 0.5:
        blocks.append(line(z=-mill.depth_mm, f=mill.feed_mm_min / 3))
    else:
        turn = {"i": 0.4 * mill.radius_mm, "j": 0, "f": mill.feed_mm_min / 2}
        blocks += [block("G3", z=-mill.depth_mm * share, **turn) for share in (0.5, 1)]
    blocks.append(line(x=at_mm + long_mm, f=mill.feed_mm_min * draw.choice((0.5, 1))))
    for lap in (1, 2):
        low, high = at_mm - lap * step_mm, at_mm + lap * step_mm
        blocks += [line(x=high + long_mm, f=mill.feed_mm_min), line(y=high), line(x=low)]
        blocks += [line(y=low), line(x=high + long_mm), line(y=at_mm)]
    return mill.cut(blocks, 2 * at_mm + long_mm, 2 * at_mm)


def drilling(draw):
    """Two holes, in one go or in pecks, blind or through."""
    rpm, diameter_mm = draw.choice(((600, 14), (1000, 10), (2000, 8), (4000, 6), (7000, 5)))
    feed_mm_min = rpm * diameter_mm * draw.uniform(0.015, 0.025)
    depth_mm = 0.3 * diameter_mm + feed_mm_min / 60 * draw.uniform(1.2, 2.5)
    code, peck = draw.choice((("G81", {}), ("G83", {"q": depth_mm / 2.5}), ("G82", {})))
    hole = block(f"G98 {code}", x=15, y=15, z=-depth_mm, r=0.8, f=feed_mm_min, **peck)
    dwell = " P300" if code == "G82" else ""
    blocks = ["T1 M6", f"S{rpm} M3", rapid(x=15, y=15), rapid(z=5), hole + dwell, "X35.", "G80"]
    thick_mm = draw.choice((depth_mm + 5, max(2.5, depth_mm - 0.3 * diameter_mm - 0.3)))
    stock = {"from_mm": [0, 0, -thick_mm], "to_mm": [50, 30, 0]}
    tool = {"id": 1, "kind": "drill", "diameter_mm": diameter_mm}
    return Cut(blocks, stock, [tool], "aluminium" if rpm > 3000 else "mild-steel", rpm)


def tool_change(draw):
    """A slot, and then a second tool that takes a lighter or a heavier cut beside it."""
    mill = Mill(draw)
    length_mm = mill.mm(draw.uniform(2, 3))
    second = mill.tool | {"id": 2, "diameter_mm": 0.75 * mill.diameter_mm}
    share = draw.uniform(0.7, 1.0)
    blocks = [*mill.along_x(mill.diameter_mm, length_mm), rapid(z=20), "M5", "T2 M6"]
    blocks.append(f"S{mill.rpm * share:.0f} M3")
    depth_mm = mill.depth_mm * draw.uniform(0.5, 1.5)
    blocks += mill.along_x(2.5 * mill.diameter_mm, length_mm, depth_mm, share)
    return mill.cut(blocks, length_mm, 4 * mill.diameter_mm, tools=[mill.tool, second])


KINDS = (
    uniform,
    raw_force,
    slot_crossing,
    new_feed_word,
    round_part,
    trochoids,
    sensor_offset,
    sensor_drift,
    silent_air,
    speed_change,
    exact_stops,
    ramp,
    corners,
    drilling,
    tool_change,
)
