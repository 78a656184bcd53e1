"""What `imin up` starts: `server SOCKET` or `worker`."""

import socket
import sys

from flows.service import server
from flows.worker import main as worker

if sys.argv[1] == "server":
    server.serve_private(socket.socket(fileno=int(sys.argv[2])))
else:
    worker.serve()
