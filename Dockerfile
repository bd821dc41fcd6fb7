FROM python:3.13-slim
ENV PYTHONUNBUFFERED=1 OOFA_DATA_DIR=/data
COPY requirements.txt /src/
RUN pip install --no-cache-dir --requirement /src/requirements.txt
COPY . /src
RUN pip install --no-cache-dir --no-deps /src \
    && useradd --create-home oofa \
    && install --directory --owner oofa --mode 700 /data
USER oofa
WORKDIR /data
EXPOSE 8000
CMD ["oofa", "serve", "--host", "0.0.0.0"]
