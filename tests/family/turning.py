"""The kinds of cut on a lathe. X is a diameter, and the bar's free end is at Z0."""

import math
from dataclasses import replace

from tests.family.cut import Cut, line, rapid

SPEEDS_RPM = (60, 90, 120, 200, 350, 600, 1000, 1600, 2500)


class Lathe:
    def __init__(self, draw, speeds_rpm=SPEEDS_RPM):
        self.rpm = draw.choice(speeds_rpm)
        self.material = draw.choice(("mild-steel", "carbon-steel", "alloy-steel", "stainless"))
        self.bar_mm = round(min(300, draw.uniform(120, 220) * 1000 / math.pi / self.rpm))
        self.feed_mm_rev = draw.uniform(0.15, 0.3) * (1.6 if self.rpm < 300 else 1)
        self.depth_mm = min(draw.uniform(1, 3), self.bar_mm / 12)
        self.ahead_mm = self.mm(draw.uniform(0.3, 1.0))
        self.stretch = 1.6 if self.rpm < 150 else 1.0
        """A slow spindle needs longer for a cut of several turns."""

    def mm(self, seconds):
        return self.feed_mm_rev * self.rpm / 60 * seconds

    def x(self, depths):
        return self.bar_mm - 2 * depths * self.depth_mm

    def start(self, depths):
        return [rapid(z=self.ahead_mm), rapid(x=self.x(depths))]

    def along(self, depths, length_mm):
        return [*self.start(depths), line(z=-length_mm, f=self.feed_mm_rev)]

    def away(self):
        return [rapid(u=1, w=1), rapid(x=self.bar_mm * 1.16 + 2)]

    def cut(self, blocks, length_mm, shape=None, **more):
        stock = {"diameter_mm": self.bar_mm, "length_mm": length_mm + 10, **(shape or {})}
        blocks = ["T0101", f"G97 S{self.rpm} M3", *blocks, *self.away()]
        tools, sensors = [{"id": 1, "kind": "turning"}], ("mean", "raw", "meter", "meter")
        cut = Cut(blocks, stock, tools, self.material, self.rpm, is_lathe=True, sensors=sensors)
        return replace(cut, **more)


def plain_turning(draw, speeds_rpm=SPEEDS_RPM, for_s=(6, 8)):
    lathe = Lathe(draw, speeds_rpm)
    length_mm = lathe.mm(lathe.stretch * draw.uniform(*for_s))
    return lathe.cut(lathe.along(1, length_mm), length_mm)


def slow_spindle(draw):
    return plain_turning(draw, (60, 90, 120))


def shoulder(draw):
    """Passes up to a shoulder, which each leaves by a rapid, or by feeding up its face."""
    lathe = Lathe(draw)
    length_mm, blocks = lathe.mm(lathe.stretch * draw.uniform(1.8, 2.8)), []
    lift_mm = draw.choice((0, 0, min(lathe.depth_mm, lathe.mm(0.5))))
    # A later pass that goes a little further meets the whole wall.
    further_mm = draw.choice((0, 0.1, 0.2, 0.3))
    for number in (1, 2, 3):
        blocks += lathe.along(number, length_mm + number * further_mm)
        blocks += [line(x=lathe.x(number) + 2 * lift_mm)] if lift_mm else []
        blocks.append(rapid(x=lathe.x(number) + 2 * lift_mm + 1, z=0.5 - length_mm))
    return lathe.cut(blocks, length_mm)


def roughing_cycle(draw):
    """G71 and G70 on two steps, at constant surface speed."""
    lathe = Lathe(draw, (1000, 1600, 2500))
    length_mm, feed = lathe.mm(draw.uniform(1.8, 2.6)), lathe.feed_mm_rev
    surface_m_min = round(math.pi * lathe.bar_mm * lathe.rpm / 1000)
    blocks = [f"G50 S{1.5 * lathe.rpm:.0f}", f"G96 S{surface_m_min}", rapid(x=lathe.bar_mm, z=1.5)]
    blocks += [f"G71 U{lathe.depth_mm:.3f} R0.5", f"G71 P10 Q20 U0.6 W0.1 F{feed:.3f}"]
    blocks += ["N10 " + rapid(x=lathe.x(2.6)), line(z=-length_mm / 2, f=0.7 * feed)]
    blocks += [line(x=lathe.x(1.4), z=-0.7 * length_mm), line(z=-length_mm)]
    blocks += ["N20 " + line(x=lathe.bar_mm + 1), "G70 P10 Q20"]
    return lathe.cut(blocks, length_mm, top_rpm=1.5 * lathe.rpm)


def _facing(draw, is_outward):
    lathe = Lathe(draw, (600, 1000))
    surface_m_min, depth_mm = draw.choice((140, 180, 220)), draw.uniform(0.8, 2)
    bore_share = draw.uniform(0.25, 0.7) if is_outward else 0.0
    area_mm2 = surface_m_min * 1000 / 60 * lathe.feed_mm_rev * draw.uniform(4, 8 + 8 * bore_share)
    lathe.bar_mm = round(2 * math.sqrt(area_mm2 / math.pi / (1 - bore_share**2)))
    top_rpm, outside_mm = draw.choice((2500, 3000, 4000)), lathe.bar_mm + 3
    blocks = [f"G50 S{top_rpm}"]
    if is_outward:
        bore_mm = round(lathe.bar_mm * bore_share)
        blocks += [rapid(x=bore_mm - 4, z=2), f"G96 S{surface_m_min}", rapid(z=-depth_mm)]
        blocks.append(line(x=outside_mm, f=lathe.feed_mm_rev))
        tools = [{"id": 1, "kind": "grooving", "width_mm": 3, "inside": True}]
        return lathe.cut(blocks, 10, {"bore_mm": bore_mm}, top_rpm=top_rpm, tools=tools)
    blocks += [rapid(x=outside_mm, z=2), f"G96 S{surface_m_min}", rapid(z=-depth_mm)]
    blocks += [line(x=-1, f=lathe.feed_mm_rev), rapid(z=2)]
    return lathe.cut(blocks, 10, top_rpm=top_rpm)


def facing_in(draw):
    return _facing(draw, is_outward=False)


def facing_out(draw):
    return _facing(draw, is_outward=True)


def taper(draw):
    """The depth grows or shrinks along the bar."""
    lathe = Lathe(draw, SPEEDS_RPM[3:])
    length_mm = lathe.mm(draw.uniform(5, 9))
    thin = max(draw.uniform(0.2, 0.6), 1 - 0.4 * length_mm / lathe.depth_mm)
    first, last = draw.choice(((thin, 1), (thin, 1), (1, thin)))
    blocks = [*lathe.start(first), line(z=0, f=lathe.feed_mm_rev)]
    return lathe.cut([*blocks, line(x=lathe.x(last), z=-length_mm)], length_mm)


def stepped_bar(draw):
    """A first pass leaves a step, at which the second pass goes from light to full depth."""
    lathe = Lathe(draw, SPEEDS_RPM[2:])
    light_mm = lathe.mm(draw.choice((0.6, 1.0, 1.5, 3.0)))
    length_mm = light_mm + lathe.mm(3)
    blocks = [*lathe.along(draw.uniform(0.35, 0.65), light_mm), *lathe.away()]
    return lathe.cut([*blocks, *lathe.along(1, length_mm)], length_mm)


def keyway(draw):
    lathe = Lathe(draw)
    length_mm = lathe.mm(lathe.stretch * draw.uniform(5, 7))
    way = {"width_mm": lathe.bar_mm * draw.uniform(0.15, 0.3), "depth_mm": 2 * lathe.depth_mm + 2}
    if draw.random() < 0.5:
        way |= {"from_z_mm": -0.7 * length_mm, "to_z_mm": -0.3 * length_mm}
    ways = [way | {"angle_deg": angle} for angle in draw.choice(((0,), (0, 180)))]
    sensors = ("raw", "raw", "mean", "peak", "meter")
    return lathe.cut(lathe.along(1, length_mm), length_mm, {"keyways": ways}, sensors=sensors)


def hex_bar(draw):
    """The corners come off, and a second pass cuts all round."""
    lathe = Lathe(draw, SPEEDS_RPM[4:])
    lathe.bar_mm = min(lathe.bar_mm, 46)
    lathe.depth_mm = 0.07 * lathe.bar_mm
    length_mm = lathe.mm(draw.uniform(2.5, 4))
    blocks = [*lathe.along(draw.uniform(-0.6, -0.1), length_mm), *lathe.away()]
    blocks += lathe.along(0.4, length_mm)
    sensors = ("raw", "raw", "mean", "peak", "meter")
    return lathe.cut(blocks, length_mm, {"flats": 6}, sensors=sensors)


def grooving(draw):
    """Two plunges, each with a dwell at the bottom, after a tool change."""
    lathe = Lathe(draw, SPEEDS_RPM[4:8])
    length_mm, feed = lathe.mm(2), lathe.feed_mm_rev / 2
    blocks = [*lathe.along(0.5, length_mm), *lathe.away(), "T0202"]
    for z in (-length_mm - 5, -length_mm - 11):
        blocks += [rapid(x=lathe.bar_mm + 1, z=z), line(x=lathe.bar_mm - lathe.mm(1.8), f=feed)]
        blocks += ["G4 X0.3", rapid(x=lathe.bar_mm + 1)]
    tools = [{"id": 1, "kind": "turning"}, {"id": 2, "kind": "grooving", "width_mm": 3}]
    return lathe.cut(blocks, length_mm + 15, tools=tools)


KINDS = (
    plain_turning,
    slow_spindle,
    shoulder,
    roughing_cycle,
    facing_in,
    facing_out,
    taper,
    stepped_bar,
    keyway,
    hex_bar,
    grooving,
)
