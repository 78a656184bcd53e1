"""What `imin up` starts: `server SOCKET`, `compiler`, or `worker`, which starts `warm`."""

import socket
import sys

from imin_launcher import loading_code

role, *arguments = sys.argv[1:]
if role == "server":
    from flows.service import server

    server.serve_private(socket.socket(fileno=int(arguments[0])))
elif role == "compiler":
    with loading_code():
        from flows.service.compiling import compile_ahead

    compile_ahead()
else:
    from flows.worker import main as worker

    worker.keep_warm(int(arguments[0])) if role == "warm" else worker.serve()
