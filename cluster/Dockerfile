# The image for every node. Build it from the project's root:
#   docker build -f cluster/Dockerfile -t rtsched .
FROM python:3.12-slim

# KubeRay's probes use wget; the cluster launcher uses rsync and ssh.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openssh-client procps rsync wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /opt/rtsched/
COPY configs /opt/rtsched/configs
COPY rtsched /opt/rtsched/rtsched
# The extras are what studies and the job server need. On AWS, the autoscaler needs boto3.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --constraint /opt/rtsched/constraints.txt "/opt/rtsched[cluster,report,tune]" boto3

# The launcher mounts the token in .ray, and its owner is the host's first user, whose id is 1000.
# Without the bootstrap file in its home, Ray's head asks cloud metadata addresses where it is.
RUN useradd --create-home --uid 1000 rtsched \
    && mkdir /home/rtsched/.ray \
    && printf 'provider:\n  type: local\n' >/home/rtsched/ray_bootstrap_config.yaml \
    && chown -R rtsched /home/rtsched
USER 1000
WORKDIR /home/rtsched
# The launcher reads HOME from the image, and would otherwise mount the token under /root.
ENV HOME=/home/rtsched
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
# Nodes with the processor of the machine that builds the image start with the search compiled.
# Any other compiles it again, into this user's home.
RUN rtsched compile

CMD ["rtsched-dist", "--help"]
