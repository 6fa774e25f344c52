# One run on Kubernetes, with KubeRay 1.6 or later. The cluster is made for it, and removed after it.
# Set the lines marked CHANGE, then see docs/guides/cluster.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: rtsched
spec:
  # With INPUT and --resume, a first try begins the run and a later one finishes it.
  entrypoint: >-
    rtsched-dist /data/input.rad --resume --out /data/runs/first
    --address auto --workers 64 --iterations 10000
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0" # The driver has the head to itself.
      template:
        spec:
          securityContext:
            runAsNonRoot: true
            fsGroup: 1000
            fsGroupChangePolicy: OnRootMismatch
          containers:
            - name: head
              image: &image registry.example.org/rtsched:0.3.0 # CHANGE: built from cluster/Dockerfile
              resources:
                requests: &head-size { cpu: "2", memory: 8Gi }
                limits: *head-size
              volumeMounts:
                - { name: data, mountPath: /data }
          volumes:
            - name: data
              persistentVolumeClaim:
                claimName: rtsched-data # CHANGE: holds the input; only the head needs it
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 8
        rayStartParams: {}
        template:
          spec:
            securityContext:
              runAsNonRoot: true
            containers:
              - name: worker
                image: *image
                resources:
                  requests: &worker-size { cpu: "8", memory: 16Gi }
                  limits: *worker-size
