"""The `energyplus` adapter: a building in EnergyPlus, which runs inside this process."""
