# Apply once. The Dask operator must be installed.
apiVersion: v1
kind: Namespace
metadata: {name: wattsweep}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: wattsweep-data, namespace: wattsweep}
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: v1
kind: ServiceAccount
metadata: {name: wattsweep, namespace: wattsweep}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: wattsweep, namespace: wattsweep}
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters, daskworkergroups]
    verbs: [get, list, watch, create, delete]
  - apiGroups: [""]
    resources: [pods, pods/log, services]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: wattsweep, namespace: wattsweep}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: wattsweep}
subjects:
  - {kind: ServiceAccount, name: wattsweep, namespace: wattsweep}
---
# Whoever reaches a Dask scheduler can run code on its workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: wattsweep, namespace: wattsweep}
spec:
  podSelector: {}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
