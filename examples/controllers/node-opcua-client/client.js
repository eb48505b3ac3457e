// A PI controller on node-opcua: feedbench run turning-step --command 'node client.js {url} {task}'
// It does the handshake and keeps the limits. It does not guard the tool, and ends with its link.
"use strict";

const fs = require("node:fs");
const { AttributeIds, OPCUAClient } = require("node-opcua");

const [url, taskFile] = process.argv.slice(2);
const task = JSON.parse(fs.readFileSync(taskFile, "utf8"));
const [KP_PCT, KI_PCT_S, RUNNING] = [60, 350, 1];
const READ = [
  task.signal_node,
  "Channel.ActProgramStatus",
  "Channel.FeedHold",
  "Channel.OverrideInhibit",
  "Adaptive.Tripped",
];

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const clamp = (pct) => Math.min(task.max_pct, Math.max(task.min_pct, pct));

async function main() {
  const client = OPCUAClient.create({ endpointMustExist: false, connectionStrategy: { maxRetry: 0 } });
  await client.connect(url);
  const session = await client.createSession();
  const namespace = (await session.readNamespaceArray()).indexOf(task.namespace);
  const node = (name) => ({ nodeId: `ns=${namespace};s=${name}`, attributeId: AttributeIds.Value });

  async function write(...entries) {
    const statuses = await session.write(
      entries.map(([name, dataType, value]) => ({ ...node(name), value: { value: { dataType, value } } })),
    );
    if (!statuses.every((each) => each.isGood())) throw new Error(`a write was refused: ${statuses}`);
  }

  // The machine is armed by a rising edge.
  await write(["Adaptive.Enable", "Boolean", false]);
  let [integralPct, overridePct, dueMs] = [task.air_pct, task.air_pct, performance.now()];
  for (let heartbeat = 1; ; heartbeat++) {
    const [signal, ...others] = await session.read(READ.map(node));
    const [status, isHeld, isInhibited, isTripped] = others.map((each) => each.value.value);
    if (isTripped && heartbeat > 20) throw new Error("the machine has tripped");
    const isUsable = signal.statusCode.isGood() && Number.isFinite(signal.value.value);
    if (isUsable && status === RUNNING && !isHeld && !isInhibited) {
      const isCutting = signal.value.value >= task.engage_above;
      const error = isCutting ? 1 - signal.value.value / task.reference : 0;
      integralPct = isCutting ? clamp(integralPct + (KI_PCT_S * error * task.period_ms) / 1000) : task.air_pct;
      const highestPct = overridePct + (task.rise_pct_s * task.period_ms) / 1000;
      overridePct = Math.min(clamp(integralPct + KP_PCT * error), highestPct);
    }
    await write(
      ["Channel.CmdOverride", "Double", overridePct],
      ["Adaptive.Heartbeat", "UInt32", heartbeat],
      ["Adaptive.Enable", "Boolean", true],
    );
    dueMs = Math.max(dueMs + task.period_ms, performance.now());
    await sleep(dueMs - performance.now());
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
