name: crew
domains: {shifts: {values: [early, late, night]}}
variables:
  ana: {domain: shifts, owner: ana}
  bo: {domain: shifts, owner: bo}
  cy: {domain: shifts, owner: cy}
constraints:
  apart: {all_different: [ana, bo, cy]}
  ana_likes: {variables: [ana], costs: [0, 2, 5]}
  bo_likes: {variables: [bo], costs: [1, 4, 3]}
  handover: {function: 2 if bo == 'night' and cy == 'late' else 0}
