version: 1
valid: {volume-cuin: [392, 580], pressure-psi: [1460, 2040], depth-m: [7, 7]}
constants: {port_area: 0.00645, port_exponent: 0, air_left: 0.4, air_left_exponent: 0, heat_transfer: 20000, gas_exponent: 1.4, rise: 0.45, damping: 0.8, damping_growth: 0, drag_growth: 0, inertia_growth: 0}
