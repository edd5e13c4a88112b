name: charging
description: >
  Four cars charge overnight behind one fuse of 18 kW. All want the cheapest hours, and the fuse
  cannot carry them all at once.

# A variable is 1 if that car charges in that hour. The taxi comes late and the van leaves early.
domains:
  switch: {values: [0, 1]}

variables:
  van_1: {domain: switch, owner: van}
  van_2: {domain: switch, owner: van}
  van_3: {domain: switch, owner: van}
  taxi_2: {domain: switch, owner: taxi}
  taxi_3: {domain: switch, owner: taxi}
  taxi_4: {domain: switch, owner: taxi}
  estate_1: {domain: switch, owner: estate}
  estate_2: {domain: switch, owner: estate}
  estate_3: {domain: switch, owner: estate}
  estate_4: {domain: switch, owner: estate}
  mini_1: {domain: switch, owner: mini}
  mini_2: {domain: switch, owner: mini}
  mini_3: {domain: switch, owner: mini}
  mini_4: {domain: switch, owner: mini}

constraints:
  # The shared capacity. A weight is the car's power in kW.
  fuse_1: {sum: {weights: {van_1: 11, estate_1: 7, mini_1: 4}, at_most: 18}}
  fuse_2: {sum: {weights: {van_2: 11, taxi_2: 11, estate_2: 7, mini_2: 4}, at_most: 18}}
  fuse_3: {sum: {weights: {van_3: 11, taxi_3: 11, estate_3: 7, mini_3: 4}, at_most: 18}}
  fuse_4: {sum: {weights: {taxi_4: 11, estate_4: 7, mini_4: 4}, at_most: 18}}

  # The hours that each car needs.
  van_needs: {count: {variables: [van_1, van_2, van_3], value: 1, at_least: 1}}
  taxi_needs: {count: {variables: [taxi_2, taxi_3, taxi_4], value: 1, at_least: 2}}
  estate_needs: {count: {variables: [estate_1, estate_2, estate_3, estate_4], value: 1, at_least: 2}}
  mini_needs: {count: {variables: [mini_1, mini_2, mini_3, mini_4], value: 1, at_least: 2}}

  # A kWh costs 30, 12, 10 and 22 cents in the four hours.
  van_bill: {function: 11 * (30 * van_1 + 12 * van_2 + 10 * van_3)}
  taxi_bill: {function: 11 * (12 * taxi_2 + 10 * taxi_3 + 22 * taxi_4)}
  estate_bill: {function: 7 * (30 * estate_1 + 12 * estate_2 + 10 * estate_3 + 22 * estate_4)}
  mini_bill: {function: 4 * (30 * mini_1 + 12 * mini_2 + 10 * mini_3 + 22 * mini_4)}
