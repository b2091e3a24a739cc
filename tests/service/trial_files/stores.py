"""Places for a server's files. Each has the settings that name it, and can be looked into and broken."""

from contextlib import contextmanager

import httpx

from tests.processes import eventually, free_port


def start_minio(machine, program, address):
    """On the folder `buckets`. With its defaults it would call its makers, and open a second port."""
    env = {"MINIO_ROOT_USER": "tester", "MINIO_ROOT_PASSWORD": "minio-s3cret"}
    env |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
    process = machine.start(program, "server", "buckets", "--address", address, "--certs-dir", "certs", env=env)
    process.says("API: ")
    return process


def s3_settings(address):
    return {
        "PARETOD_FILES_STORE": "s3://bucket/some/prefix",
        "PARETOD_S3_ENDPOINT": f"http://{address}",
        "PARETOD_S3_REGION": "us-east-1",
        "PARETOD_S3_KEY_ID": "tester",
        "PARETOD_S3_SECRET": "minio-s3cret",
    }


class Folder:
    def __init__(self, launcher):
        self.path = launcher.folder / "the store"
        self.settings = {"PARETOD_FILES_STORE": str(self.path)}

    def holds(self, text):
        """Whether a file with this in its name is on the disk."""
        return any(text in path.name for path in self.path.rglob("*"))

    @contextmanager
    def broken(self):
        aside = self.path.rename(self.path.with_name("aside"))
        self.path.touch()
        yield
        self.path.unlink()
        aside.rename(self.path)


class Bucket(Folder):
    """In a MinIO on loopback, which keeps an object as a folder of that name."""

    def __init__(self, launcher):
        self._launcher, self._address = launcher, f"127.0.0.1:{free_port()}"
        self.path = launcher.folder / "buckets" / "bucket"
        self.path.mkdir(parents=True)
        self.settings = s3_settings(self._address)
        self._start()

    def _start(self):
        self._process = start_minio(self._launcher, "minio", self._address)
        eventually(lambda: httpx.get(f"http://{self._address}/minio/health/cluster", trust_env=False).is_success)

    @contextmanager
    def broken(self):
        self._process.kill()
        yield
        self._start()
