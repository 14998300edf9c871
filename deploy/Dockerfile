# The image from source. In the repository's root:
#   docker build --file deploy/Dockerfile --tag haggle .
# The runtime image needs the C and C++ libraries of the build image, or newer ones.
ARG BUILD_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY scripts/install-tools.sh scripts/
RUN scripts/install-tools.sh build
COPY . .
RUN cargo build --release --locked \
    && install -D -s target/release/haggle /files/usr/local/bin/haggle \
    && install -d -m 1777 /files/var/lib/haggle

FROM ${RUNTIME_IMAGE} AS runtime
# `haggle deploy compose` uses this stage too. It runs no command, so its base needs no shell.
# A new volume takes the mode of /var/lib/haggle, which lets a container of any user write there.
COPY --from=build /files/ /
ENV PATH=/usr/local/bin:/usr/bin:/bin HAGGLE_DATA_DIR=/var/lib/haggle
USER 65532:65532
EXPOSE 7400 7401
ENTRYPOINT ["haggle"]
CMD ["--help"]
