"""What `imin up` starts: `server SOCKET`, `worker` or `compiler`."""

import socket
import sys

if sys.argv[1] == "server":
    from flows.service import server

    server.serve_private(socket.socket(fileno=int(sys.argv[2])))
elif sys.argv[1] == "compiler":
    from flows.service.compiling import compile_ahead

    compile_ahead()
else:
    from flows.worker import main as worker

    worker.serve()
