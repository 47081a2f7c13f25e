kind: scheduler
address: null
scheduler_file: null
timeout: 30 # seconds to wait for the scheduler
tls:
  ca_file: null
  cert: null
  key: null
