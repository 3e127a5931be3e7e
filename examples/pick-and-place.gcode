(Moves three parts of 0.3 kg from a feeder to a tray, turning each by a quarter.)
(Output 0 closes the gripper, which weighs 0.5 kg. Coordinates are those of G54.)
G21 G90 G17 G94 G54
G64 P8 (cut the corners above the parts by up to 8 mm)
M65 P0
M772 P0.5
G0 Z0

(Part 1)
G0 X80 Y-100 C0
G0 Z-35
G1 Z-40 F3000
M64 P0
G4 P0.1 (the gripper closes)
M772 P0.8 (the part is on)
G0 Z0
G0 X40 Y200 C90
G0 Z-35
G1 Z-40 F3000
M65 P0
G4 P0.1
M772 P0.5
G0 Z0

(Part 2)
G0 X80 Y-100 C0
G0 Z-35
G1 Z-40 F3000
M64 P0
G4 P0.1
M772 P0.8
G0 Z0
G0 X70 Y200 C90
G0 Z-35
G1 Z-40 F3000
M65 P0
G4 P0.1
M772 P0.5
G0 Z0

(Part 3)
G0 X80 Y-100 C0
G0 Z-35
G1 Z-40 F3000
M64 P0
G4 P0.1
M772 P0.8
G0 Z0
G0 X100 Y200 C90
G0 Z-35
G1 Z-40 F3000
M65 P0
G4 P0.1
M772 P0.5
G0 Z0

G0 X65 Y50 C0
M2
