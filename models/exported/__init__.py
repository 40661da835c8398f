"""The compact network and the corrections as graphs, which ONNX Runtime runs on the CPU without torch.

Only `exporting` loads torch. It makes the graphs from the torch modules, so each network is written once.
"""
