kind: local
workers: null # one for each core
dashboard_port: null
