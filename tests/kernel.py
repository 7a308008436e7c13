"""One living kernel, which is sent cells as JupyterLab sends them."""

import contextlib

from jupyter_client.manager import start_new_kernel


class Kernel:
    def __init__(self, client, with_ids):
        self.client, self.with_ids = client, with_ids

    def run(self, id, source, stop_on_error=True):
        """The cell's outputs. After an error the next cell runs all the same."""
        content = dict(code=source, silent=False, stop_on_error=stop_on_error)
        metadata = {"cellId": id} if self.with_ids else {}
        request = self.client.session.msg("execute_request", content, metadata=metadata)
        self.client.shell_channel.send(request)
        outputs = []
        while True:
            message = self.client.get_iopub_msg(timeout=300)
            if message["parent_header"].get("msg_id") != request["header"]["msg_id"]:
                continue
            if message["content"].get("execution_state") == "idle":
                break
            if message["msg_type"] in ("display_data", "execute_result", "stream", "error"):
                outputs.append(message["content"])
        self.status = self.client.get_shell_msg(timeout=300)["content"]["status"]
        if self.status == "aborted":  # it came too soon after an error
            return self.run(id, source, stop_on_error)
        return outputs

    def run_all(self, cells):
        return {id: self.run(id, source) for id, source in cells.items()}


@contextlib.contextmanager
def living_kernel(folder, with_ids=True):
    manager, client = start_new_kernel(cwd=str(folder), startup_timeout=300)
    try:
        yield Kernel(client, with_ids)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def said(outputs):
    """What a reader sees of them, and their records."""
    kept = ("text/markdown", "image/png")
    return [
        ([o["data"].get(kind) for kind in kept], o["metadata"].get("dengue"))
        for o in outputs
        if "data" in o
    ]


def errors(outputs):
    return [f"{o['ename']}: {o['evalue']}" for o in outputs if "ename" in o]


def is_withheld(outputs):
    """Is there the one sentence, and nothing else?"""
    lines = [line for output in outputs for line in output.get("traceback", ["", ""])]
    return len(lines) == 1 and "Run all cells" in lines[0]
