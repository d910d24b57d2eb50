# Three estimates of the source compared, for water whose bottom echo comes after the bubble.
vars: {survey: ., out: out}
flow:
  - read: {path: "${survey}/shots.sgy", headers: {cable: 233}, instrument: "${survey}/instrument.csv"}
  - source-array: {path: "${survey}/array.csv"}
  - lowcut: {frequency: 2.5}
  - rotate
  - mute-clipped
  - branches:
      inversion:
        - invert-notionals: {model: herring}
      nfh:
        - nfh-notionals: {path: "${survey}/nfh.sgy", rise: 1, drift: 1.8}
        - predict-direct
      joint:
        - joint-notionals: {path: "${survey}/nfh.sgy", rise: 1, drift: 1.8}
  - farfield: {path: "${out}/${branch}/farfield.sgy"}
  - source-qc
  - designature: {corners: [4, 7, 80, 120]}
  - write: {path: "${out}/${branch}/designature.sgy"}
  - align-and-stack
  - compare
