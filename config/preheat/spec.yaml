# An office with electric heating on a winter day, under its own fixed schedule of set points.
# control.py runs it again with a controller that tries set points in branches.
start: "2023-01-10"
until: 1d
simulators:
  office:
    adapter: energyplus
    step: 1h
    params:
      model: RefBldgMediumOfficeNew2004_Chicago.idf
      weather: USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw
      variables: [Zone Mean Air Temperature, Zone People Occupant Count]
      meters: [Electricity:Facility, NaturalGas:Facility]
  tariff:
    adapter: csv
    step: 1h
    params: {file: prices.csv}
  bill:
    command: [metasync-python, bill.py]
    step: 1h
    params: {comfortable: 21}
dependencies:
  - {from: tariff.electricity, to: bill.price.electricity}
  - {from: tariff.gas, to: bill.price.gas}
  - {from: "office.Electricity:Facility", to: bill.used.electricity, read: end}
  - {from: "office.NaturalGas:Facility", to: bill.used.gas, read: end}
  - {from: office.*.Zone Mean Air Temperature, to: bill.temperature.*, read: end}
  - {from: office.*.Zone People Occupant Count, to: bill.people.*, read: end}
results: [bill.cost, bill.cold]
