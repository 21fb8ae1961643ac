"""Two boxes of 20 × 10 × 5 m, in which a millimetre is 0.2 m³."""

BOXES = """
[shapes.box]
sections = [{ x_mm = 0, width_mm = 10000, height_mm = 5000 }, { x_mm = 20000 }]

[tanks.A]
shape = "box"
gauge_from_aft_mm = 2000
gauge_to_starboard_mm = 3000
reference_height_mm = 6000
thermometers_mm = [500, 4000]

[tanks.B]
shape = "box"
gauge_from_aft_mm = 10000
reference_height_mm = 6000
datum_height_mm = 20
pressure_sensor_mm = 480
"""
