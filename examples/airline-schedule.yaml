# Gate holds for a schedule of your own; the flights in this one are invented.
# The tolerance is left at 0.5% of the weighted delay with no holds.
problem: airline
options:
  schedule: schedule.csv   # found beside this file; all times are on one clock
  arrival_separation: 5    # minutes between landings at an airport
  departure_separation: 1  # minutes between take-offs
  pushback: 2              # mean minutes from release to the runway
  flying_noise: 0.03       # standard deviation of a flying time, as a share of it
seed: 1
