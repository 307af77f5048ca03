# Build from the top of the repository: docker build -f docker/Dockerfile -t swsieve .
#
# No CUDA image is needed. The kernels are PTX inside the binary, and NVIDIA's container toolkit
# mounts the driver. The runtime image's glibc must be no older than the build image's.
ARG BUILD_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
# The cache spares the dependencies. Cargo goes by file times, and it may hold another checkout's build.
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    find . -path ./target -prune -o -name '*.rs' -exec touch {} + \
    && cargo build --release --locked --bin swsieve \
    && install -s target/release/swsieve /swsieve

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title="swsieve" \
      org.opencontainers.image.description="Exact Smith-Waterman screening on CPUs and NVIDIA GPUs" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
# The driver keeps the kernels that it has compiled under the home directory.
RUN useradd --uid 10001 --user-group --create-home --shell /usr/sbin/nologin swsieve \
    && install -d -o swsieve -g swsieve /data
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/swsieve/
COPY docker/healthcheck /usr/local/bin/healthcheck
COPY --from=build /swsieve /usr/local/bin/swsieve

# On this address the server starts only with SWSIEVE_API_KEY or SWSIEVE_NO_AUTH=true.
# GKE mounts the driver in /usr/local/nvidia, and does not tell the loader.
ENV SWSIEVE_LISTEN=0.0.0.0:8080 \
    SWSIEVE_DATA_DIR=/data \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64 \
    NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 10001:10001
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=120s CMD ["bash", "/usr/local/bin/healthcheck"]
ENTRYPOINT ["swsieve"]
CMD ["serve"]
