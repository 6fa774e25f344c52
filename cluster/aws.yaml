# Ray's cluster launcher on AWS: an on-demand head, and up to 20 spot workers while there is work for them.
# Set the lines marked CHANGE. docs/guides/cluster-files.md lists the network and the permissions that it needs.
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
  image: 000000000000.dkr.ecr.eu-west-1.amazonaws.com/rtsched:0.3.0 # CHANGE: built from cluster/Dockerfile
  container_name: rtsched
  run_options: [--env=AWS_REGION=eu-west-1] # CHANGE: the region of the bucket for the results

# On each machine, before the image is pulled. CHANGE: the image's registry, and its region.
initialization_commands:
  - >-
    aws ecr get-login-password --region eu-west-1
    | docker login --username AWS --password-stdin 000000000000.dkr.ecr.eu-west-1.amazonaws.com

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # The driver has the head to itself.
    node_config:
      InstanceType: m7a.xlarge # The workers' processor, so that one compiled image serves both.
      ImageId: &ubuntu ami-00000000000000000 # CHANGE: Ubuntu with Docker, rsync and the AWS command line
      IamInstanceProfile: { Name: rtsched-head } # Left out, Ray would make one with all of EC2 and S3.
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
      ImageId: *ubuntu
      IamInstanceProfile: { Name: rtsched-worker } # It may only pull the image.
      InstanceMarketOptions: { MarketType: spot }
      NetworkInterfaces: *private
      BlockDeviceMappings: *encrypted

# The image holds everything. Left out, these would install Ray's own defaults.
setup_commands: []
head_setup_commands: []
worker_setup_commands: []

# A second `ray up` leaves a Ray that runs in the container, and its work, alone.
# The job server is on loopback: `ray dashboard` forwards it.
head_start_ray_commands:
  - >-
    ulimit -n 65536; pgrep -x raylet || ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ulimit -n 65536; pgrep -x raylet || ray start --address=$RAY_HEAD_IP:6379
