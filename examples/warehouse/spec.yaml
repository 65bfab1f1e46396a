# In this folder:
#   sastop run spec.yaml --template warehouse.in -- python3 warehouse.py {dir}/warehouse.in
# The start costs about 2,790 a year, and the best policy about 790.
parameters:
  - {name: reorder_point, start: 80, min: 80, max: 200}
  - {name: order_size, start: 60, min: 50, max: 300}
stop: {tolerance: 10}
