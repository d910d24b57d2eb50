version: 1
valid: {volume-cuin: [392, 580], pressure-psi: [1460, 2040], depth-m: [7, 7]}
constants: {port_area: 0.0078, port_exponent: 0.5, air_left: 0.35, air_left_exponent: 0, heat_transfer: 18600, gas_exponent: 1.03, rise: 0.47, damping: 2.96, damping_growth: 0.06, drag_growth: 0.13, inertia_growth: 0}
