"""A real HDFS and an S3-compatible server on loopback. Tests reach them by HTTP, not by srcsel."""

import json
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from tests.deployment import installs
from tests.deployment.processes import SPARK_HOME, daemon, free_port, wait_for


def _http(method, url, content=None, **headers):
    headers["Content-Type"] = "application/octet-stream"
    with urlopen(Request(url, content, headers, method=method), timeout=120) as answer:
        return answer.read()


def _jars(*patterns):
    return ":".join(str(jar) for pattern in patterns for jar in installs.jars().glob(pattern))


class Hdfs:
    root = "hdfs://"
    """Without a host, as in the docs."""

    def __init__(self):
        self.port, self.http_port = free_port(), free_port()
        self.settings = {"hadoop.fs.defaultFS": f"hdfs://127.0.0.1:{self.port}"}

    @contextmanager
    def running(self, folder):
        jars = _jars("hadoop-client-minicluster-*", "junit-*", "opentest4j-*")
        command = ["java", f"-Dtest.build.data={folder}", "-cp", f"{jars}:{SPARK_HOME}/jars/*"]
        command += ["org.apache.hadoop.test.MiniDFSClusterManager", "-format"]
        command += ["-nnport", self.port, "-httpport", self.http_port, "-writeDetails", "started"]
        command += ["-D", "dfs.permissions.enabled=false"]
        with daemon(command, folder / "hdfs.log", "") as process:
            wait_for(lambda: (folder / "started").exists() or process.poll() is not None, "HDFS")
            assert process.poll() is None, (folder / "hdfs.log").read_text()
            yield self

    def _url(self, path, operation):
        return f"http://127.0.0.1:{self.http_port}/webhdfs/v1{path}?op={operation}"

    def put(self, path, content):
        datanode = json.loads(_http("PUT", self._url(path, "CREATE&noredirect=true")))["Location"]
        _http("PUT", datanode, content)

    def get(self, path):
        return _http("GET", self._url(path, "OPEN"))


class S3:
    root = "s3a://bucket"

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        s3a = {
            "endpoint": self.url,
            "endpoint.region": "us-east-1",
            "path.style.access": "true",
            "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
            "access.key": "test",
            "secret.key": "hunter2",
        }
        self.settings = {f"hadoop.fs.s3a.{name}": value for name, value in s3a.items()}
        self.settings["driver.extraClassPath"] = _jars("hadoop-aws-*", "bundle-*", "analytics*")

    @contextmanager
    def running(self, folder):
        command = [installs.moto() / "bin/moto_server", "--host", "127.0.0.1", "--port", self.port]
        with daemon(command, folder / "s3.log", "Running on"):
            self.put("", b"")
            yield self

    def _http(self, method, path, content=None):
        # moto wants a user, but checks no signature.
        user = "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/s3/aws4_request"
        return _http(method, f"{self.url}/bucket{path}", content, Authorization=user)

    def put(self, path, content):
        self._http("PUT", path, content)

    def get(self, path):
        return self._http("GET", path)


def exists(store, path):
    try:
        store.get(path)
    except HTTPError as error:
        if error.code != 404:
            raise
        return False
    return True
