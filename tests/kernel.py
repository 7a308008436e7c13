"""One living kernel, which is sent one cell at a time."""

import contextlib

from jupyter_client.manager import start_new_kernel


class Kernel:
    def __init__(self, client):
        self.client = client

    def run(self, source, cell_id=None, **options):
        """The cell's outputs. After an error the next cell runs all the same."""
        request = self.send(source, cell_id, options)
        outputs = []
        while True:
            message = self.client.get_iopub_msg(timeout=300)
            if message["parent_header"].get("msg_id") != request:
                continue
            if message["content"].get("execution_state") == "idle":
                break
            if message["msg_type"] in ("display_data", "execute_result", "stream", "error"):
                add_output(outputs, message["content"])
        self.status = self.reply_to(request)["content"]["status"]
        return outputs

    def send(self, source, cell_id, options):
        """Ask for a cell to be run, and return the request's id. JupyterLab names the cell."""
        if cell_id is None:
            return self.client.execute(source, stop_on_error=False, **options)
        content = {"code": source, "silent": False, "stop_on_error": False, **options}
        message = self.client.session.msg("execute_request", content, metadata={"cellId": cell_id})
        self.client.shell_channel.send(message)
        return message["header"]["msg_id"]

    def reply_to(self, request):
        """Other replies may come first, as when a slow start made the client ask twice."""
        while True:
            reply = self.client.get_shell_msg(timeout=300)
            if reply["parent_header"].get("msg_id") == request:
                return reply

    def run_all(self, cells):
        return {id: self.run(source) for id, source in cells.items()}


def add_output(outputs, output):
    """A kernel sends printed text in pieces, which a timer cuts. Join them, as an editor does."""
    if "name" in output and outputs and outputs[-1].get("name") == output["name"]:
        outputs[-1]["text"] += output["text"]
    else:
        outputs.append(output)


@contextlib.contextmanager
def living_kernel(folder):
    manager, client = start_new_kernel(cwd=str(folder), startup_timeout=300)
    try:
        yield Kernel(client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def said(outputs):
    """What a reader sees of them, and their records."""
    shown = [o for o in outputs if "data" in o]
    return text(outputs), [(o["data"].get("image/png"), o["metadata"].get("dengue")) for o in shown]


def errors(outputs):
    return [f"{o['ename']}: {o['evalue']}" for o in outputs if "ename" in o]


def text(outputs):
    """All their words."""
    shown = [o.get("data", {}) for o in outputs]
    words = [data.get("text/markdown", data.get("text/plain", "")) for data in shown]
    return "\n".join(filter(None, [*words, *(o.get("text") for o in outputs), *errors(outputs)]))


def warns(outputs):
    return "run all cells" in text(outputs).lower()
