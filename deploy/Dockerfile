# From the project's folder: docker build -f deploy/Dockerfile -t asr .
FROM python:3.12-slim
COPY asr /source/asr
COPY runtime /source/runtime
RUN pip install --no-cache-dir "/source/runtime[serve,media]" \
    && rm -r /source \
    && useradd --system asr \
    && install -d -o asr /cache
USER asr
# Compiled kernels and graphs, and models from the hub.
ENV ASR_CACHE=/cache HF_HOME=/cache/hub
VOLUME /cache
EXPOSE 8000 10300
HEALTHCHECK --start-period=3m CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["asr", "serve", "--host", "0.0.0.0"]
CMD ["/model"]
