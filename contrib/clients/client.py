#!/usr/bin/python3
"""client.py NAME [VALUE]: gets or puts a value. Needs python3-redis."""

import os
import sys

import redis


def main(name: bytes, value: bytes | None = None) -> int:
    mesh = redis.Redis(unix_socket_path=os.environ.get("DCSD_SOCKET", "/run/dcsd/dcsd.sock"))
    try:
        if value is not None:
            mesh.set(name, value)
        elif (value := mesh.get(name)) is None:
            return 1
        else:
            sys.stdout.buffer.write(value)
    except redis.RedisError as error:
        print(error, file=sys.stderr)
        return 4 if isinstance(error, redis.ConnectionError) else 3
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(os.fsencode, sys.argv[1:])) if len(sys.argv) in (2, 3) else __doc__)
