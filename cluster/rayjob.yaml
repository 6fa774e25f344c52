# One study or solve on Kubernetes, with KubeRay 1.6 or later. The cluster is made for it, and removed after it.
# Set the lines marked CHANGE, then see docs/guides/cluster-files.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: rtsched
spec:
  # CHANGE: the command. Its paths are on the volume. With --resume, a later try finishes what the first began.
  # entrypoint: rtsched solve input.rad --iterations 10000 --out runs/first --resume --address auto --workers 64
  entrypoint: rtsched experiment study.toml --out runs/study --resume --address auto --workers 64
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    autoscalerOptions:
      version: v2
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
              workingDir: /data
              env:
                - { name: AWS_REGION, value: eu-west-1 } # CHANGE, if --out is s3://: the bucket's region
              resources:
                requests: &head-size { cpu: "2", memory: 8Gi }
                limits: *head-size
              volumeMounts:
                - { name: data, mountPath: /data }
          volumes:
            - name: data
              persistentVolumeClaim:
                claimName: rtsched-data # CHANGE: holds the input and keeps the results; only the head needs it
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
