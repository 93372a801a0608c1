# JupyterLab with trustkit and its notebooks, on the RAPIDS image.
#   docker build -t trustkit .
#   docker run --gpus all --shm-size=1g --ulimit memlock=-1 -p 127.0.0.1:8888:8888 trustkit
ARG RAPIDS_TAG=26.10-cuda13-py3.13
FROM rapidsai/notebooks:${RAPIDS_TAG}

USER rapids
COPY --chown=rapids . /home/rapids/trustkit
WORKDIR /home/rapids/trustkit

# The image has no C++ compiler: the build takes one from a wheel, and ziglang stays for the emulator.
# Pinning what is installed keeps pip from replacing any conda package.
RUN python -m pip list --format=freeze > /tmp/installed.txt \
    && python -m pip install --no-cache-dir -c /tmp/installed.txt ".[notebooks]" ziglang

WORKDIR /home/rapids/trustkit/notebooks
EXPOSE 8888
CMD ["jupyter", "lab", "--ip=0.0.0.0", "--port=8888", "--no-browser"]
