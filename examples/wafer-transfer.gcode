(Carries a wafer, held by friction alone, from a cassette to a chuck.)
(Run it with --machine examples/machines/wafer-handler.toml, which limits acceleration and jerk.)
G21 G90 G17 G94

(Two station frames. In each, X points into the station and the wafer rests at the zero.)
G10 L2 P2 X260 Y-220 Z-40 R-40 (G55: the cassette)
G10 L2 P3 X240 Y240 Z-20 R45 (G56: the chuck)

(Slide the empty blade under the wafer, and lift it)
G55
G0 X-120 Y0 Z-3 C0
G1 X0 F12000
G4 P0.1
G1 Z3 F600
G4 P0.1
G1 X-120 F12000

(Swing over to the chuck)
G56
G1 X-120 Y0 Z3 C0 F24000

(Set the wafer down, and draw the blade back)
G1 X0 F12000
G4 P0.1
G1 Z-3 F600
G4 P0.1
G1 X-120 F12000
M2
