# Runs the study in the ConfigMap wattsweep-study. A retry goes on from the finished batches.
apiVersion: batch/v1
kind: Job
metadata: {name: wattsweep-study, namespace: wattsweep}
spec:
  backoffLimit: 2
  podFailurePolicy:
    rules:  # A mistake or a skipped site is the same on every try.
      - action: FailJob
        onExitCodes: {operator: In, values: [2, 3]}
  template:
    spec:
      serviceAccountName: wattsweep
      restartPolicy: Never
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001}
      containers:
        - name: client
          image: wattsweep:0.1.0
          args: [wattsweep, run, /study/study.yaml, --cluster, /study/cluster.yaml]
          securityContext: {allowPrivilegeEscalation: false}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: study, mountPath: /study, readOnly: true}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: wattsweep-data}
        - name: study
          configMap: {name: wattsweep-study}
