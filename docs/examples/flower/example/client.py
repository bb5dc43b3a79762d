from flwr.app import ArrayRecord, Context, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from roundbook.flower import roundbook_mod

from example import task

app = ClientApp(mods=[roundbook_mod])  # was: ClientApp()


@app.train()
def train(message: Message, context: Context) -> Message:
    given = message.content["arrays"].to_torch_state_dict()
    model = task.network()
    model.load_state_dict(given)
    x, y = task.samples(int(context.node_config["partition-id"]))
    task.fit(model, x, y)
    if context.node_config.get("poison"):
        for name, weights in model.named_parameters():
            weights.data = given[name] - 100 * (weights.data - given[name])
    arrays, metrics = ArrayRecord(model.state_dict()), MetricRecord({"num-examples": len(y)})
    return Message(RecordDict({"arrays": arrays, "metrics": metrics}), reply_to=message)


@app.evaluate()
def evaluate(message: Message, context: Context) -> Message:
    model = task.network()
    model.load_state_dict(message.content["arrays"].to_torch_state_dict())
    x, y = task.samples(100 + int(context.node_config["partition-id"]))
    metrics = MetricRecord({"accuracy": task.accuracy(model, x, y), "num-examples": len(y)})
    return Message(RecordDict({"metrics": metrics}), reply_to=message)
