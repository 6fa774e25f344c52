# Ray's cluster launcher on AWS: an on-demand head, and up to 20 spot workers while there is work for them.
# Set the image and the two ids marked CHANGE, then see docs/guides/cluster.md.
cluster_name: rtsched
auth_mode: token
max_workers: 20
upscaling_speed: 4.0
idle_timeout_minutes: 3

provider:
  type: aws
  region: eu-west-1
  use_internal_ips: true # No node has a public address: run `ray up` from within the VPC, or over a VPN.
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: registry.example.org/rtsched:0.1.0 # CHANGE: built from cluster/Dockerfile
  container_name: rtsched

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # The driver has the head to itself.
    node_config:
      InstanceType: m7i.xlarge
      NetworkInterfaces: &private
        - DeviceIndex: 0
          AssociatePublicIpAddress: false
          SubnetId: subnet-00000000000000000 # CHANGE: a private subnet
          Groups: [sg-00000000000000000] # CHANGE: lets in its own members, and SSH from you
      BlockDeviceMappings: &encrypted
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 150, Encrypted: true }
  spot:
    min_workers: 0
    max_workers: 20
    resources: { CPU: 16 }
    node_config:
      InstanceType: c7a.4xlarge
      InstanceMarketOptions: { MarketType: spot }
      NetworkInterfaces: *private
      BlockDeviceMappings: *encrypted

# The image holds everything. Left out, these would install Ray's own defaults.
setup_commands: []
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - >-
    ulimit -n 65536; ray start --head --port=6379 --include-dashboard=false --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
