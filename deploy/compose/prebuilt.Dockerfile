# The image of a binary that is built already. Its default base holds only that binary's libraries.
ARG RUNTIME_IMAGE=libraries

FROM scratch AS libraries
COPY libraries/ /
ENV LD_LIBRARY_PATH=/lib

FROM scratch AS build
COPY files/ /files/

