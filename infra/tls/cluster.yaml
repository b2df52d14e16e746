# wattsweep run study.yaml --cluster infra/tls/cluster.yaml
kind: scheduler
address: tls://scheduler.example.org:8786
tls:
  ca: ca.pem
  certificate: client.pem
  key: client-key.pem
