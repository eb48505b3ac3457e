// Serves the lathe on loopback, in the official CNC nodeset. Prints its URL, and then the truth
// every 10 ms, as lines of JSON. Usage: node server.js FOLDER_FOR_CERTIFICATES
"use strict";

const opcua = require("node-opcua");
const { Lathe } = require("./lathe");

const { DataType, VariantArrayType } = opcua;
const SAMPLE_MS = 10;
const print = (line) => process.stdout.write(`${JSON.stringify(line)}\n`);

function build(space, lathe) {
  const cnc = space.getNamespace("http://opcfoundation.org/UA/CNC");
  const vendor = space.registerNamespace("urn:feedbench:test:vendor");
  const make = (type, name, more) =>
    cnc.findObjectType(type).instantiate({ browseName: name, namespace: vendor, ...more });
  const root = make("CncInterfaceType", { name: "CncInterface", namespaceIndex: cnc.index }, {
    organizedBy: space.rootFolder.objects,
  });
  const channel = make("CncChannelType", "Channel_1", {
    componentOf: root.cncChannelList,
    optionals: ["ActMainProgramName", "ActProgramLine"],
  });
  const spindle = make("CncSpindleType", "S1", { componentOf: root.cncSpindleList });
  const extension = vendor.addObject({ browseName: "Feedbench", componentOf: channel });
  const add = (browseName, dataType, more) =>
    vendor.addVariable({ browseName, dataType, componentOf: extension, ...more });

  const shown = [
    [channel.actFeedrate, "Double", () => lathe.feed],
    [channel.cmdFeedrate, "Double", () => lathe.programmedFeed],
    [channel.actOverride, "Double", () => lathe.override],
    [channel.actProgramStatus, "Int32", () => Number(lathe.running)],
    [channel.feedHold, "Boolean", () => lathe.holdRequest],
    [channel.toolId, "UInt32", () => 1],
    [channel.actMainProgramName, "String", () => "SHAFT"],
    [channel.actProgramLine, "String", () => "30"],
    [channel.posTcpWcsX.actPos, "Double", () => 20],
    [channel.posTcpWcsY.actPos, "Double", () => 0],
    [channel.posTcpWcsZ.actPos, "Double", () => -1.5],
    [spindle.actSpeed, "Double", () => lathe.rpm],
    [spindle.actLoad, "Double", () => lathe.measure(lathe.load)],
    [add("Force", "Double"), "Double", () => lathe.measure(lathe.force)],
    [add("Tripped", "Boolean"), "Boolean", () => lathe.tripped],
  ];
  for (const [node] of shown) {
    node.accessLevel = node.userAccessLevel = opcua.makeAccessLevelFlag("CurrentRead");
  }
  for (const [node, dataType, name] of [
    [channel.cmdOverride, "Double", "cmdOverride"],
    [add("Enable", "Boolean"), "Boolean", "enable"],
    [add("Heartbeat", "UInt32"), "UInt32", "heartbeat"],
    [add("HoldRequest", "Boolean"), "Boolean", "holdRequest"],
  ]) {
    node.setValueFromSource({ dataType, value: lathe[name] });
    node.on("value_changed", (data) => lathe.write(name, data.value.value));
  }
  // Connected to nothing: for reading and writing single elements.
  add("Registers", "Int16", { valueRank: 1 }).setValueFromSource({
    dataType: DataType.Int16,
    arrayType: VariantArrayType.Array,
    value: [11, 22, 33, 44],
  });
  return () => shown.forEach(([node, dataType, get]) => node.setValueFromSource({ dataType, value: get() }));
}

async function main() {
  const certificates = (name) => new opcua.OPCUACertificateManager({ rootFolder: `${process.argv[2]}/${name}` });
  const server = new opcua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: 0,
    nodeset_filename: [opcua.nodesets.standard, opcua.nodesets.cnc],
    securityModes: [opcua.MessageSecurityMode.None],
    securityPolicies: [opcua.SecurityPolicy.None],
    serverCertificateManager: certificates("server"),
    userCertificateManager: certificates("users"),
  });
  await server.initialize();
  const lathe = new Lathe();
  const publish = build(server.engine.addressSpace, lathe);
  publish();
  await server.start();
  print({ url: server.getEndpointUrl() });

  const origin = performance.now();
  let steps = 0;
  setInterval(() => {
    while (steps + 1 <= performance.now() - origin) {
      lathe.step();
      if (++steps % SAMPLE_MS) continue;
      publish();
      if (!lathe.running) continue;
      const { timeMs, depth, force, load, override, tripped } = lathe;
      print({ time_s: timeMs / 1000, depth_mm: depth, force_n: force, load_pct: load, override_pct: override, tripped });
    }
  }, 2);
}

// It ends with whoever started it.
process.stdin.on("end", () => process.exit()).resume();
main();
