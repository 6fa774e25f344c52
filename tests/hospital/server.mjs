// Medplum's FHIR server on loopback, with ARIA's limits, a token service, paging and faults added.
// Usage: node server.mjs NODE_MODULES. It prints its port, and ends when its standard input closes.
// /fhir/r4 is for rtsched. /staff is the same store without limits or faults, and /control sets the scene.
import http from "node:http";
import { createRequire } from "node:module";

const require = createRequire(`${process.argv[2]}/`);
const core = require("@medplum/core");
const { readJson } = require("@medplum/definitions");
const { FhirRouter, MemoryRepository } = require("@medplum/fhir-router");
const { Fhir } = require("fhir");

for (const name of ["types", "resources"]) core.indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${name}.json`));
core.indexSearchParameterBundle(readJson("fhir/r4/search-parameters.json"));

const ARIA_SEARCHES = "_id _lastUpdated _count _offset actor date identifier patient service-category service-type status".split(" ");
const router = new FhirRouter();
let scene, repository, log, tokens, byDay, byIdentifier, lastSearch;

// The server's clock is not the client's.
const RealDate = Date;
globalThis.Date = class extends RealDate {
  constructor(...given) {
    given.length ? super(...given) : super(RealDate.now() + 1000 * (scene?.skew ?? 0));
  }
};

function reset() {
  scene = { aria: false, pageSize: 50, tokenUses: 1e9, faultRate: 0, seed: 1, skew: -7200, script: [], profile: null };
  [repository, log, tokens, byDay, byIdentifier, lastSearch] = [new MemoryRepository(), [], new Map(), new Map(), new Map(), null];
}

function random() {
  scene.seed = (scene.seed * 48271) % 2147483647;
  return scene.seed / 2147483647;
}

const outcome = (code) => ({ resourceType: "OperationOutcome", issue: [{ severity: "error", code, diagnostics: "about Mrs Secret" }] });
const dayOf = (time) => Math.floor(new Date(time) / 864e5);
const note = (index, key, id) => index.set(key, (index.get(key) ?? new Set()).add(id));

function medplumFaults(resource, profile) {
  try {
    core.validateResource(resource, profile ? { profile } : undefined);
    return [];
  } catch (error) {
    return error.outcome.issue.map((issue) => `${issue.expression}: ${issue.details.text}`);
  }
}

let second;
function verdicts({ resource, profile }) {
  const messages = (second ??= new Fhir()).validate(resource, { errorOnUnexpected: true }).messages;
  const errors = messages.filter((message) => ["error", "fatal"].includes(message.severity));
  return { medplum: medplumFaults(resource, profile), fhir: errors.map((error) => `${error.location}: ${error.message}`) };
}

// Medplum's store scans everything for each search, and compares dates as text.
async function search(type, query, base) {
  const dates = (name) => query.getAll(name).map((bound) => [bound.slice(0, 2), +new Date(bound.slice(2))]);
  const within = (time, bounds) => bounds.every(([how, bound]) => (how === "ge" ? +new Date(time) >= bound : +new Date(time) < bound));
  const [starts, changes, offset] = [dates("date"), dates("_lastUpdated"), +(query.get("_offset") ?? 0)];
  const rest = new URLSearchParams([...query].filter(([name]) => !["date", "_lastUpdated", "_count", "_offset", "schedulable"].includes(name)));
  if (!offset || lastSearch?.type !== type) {
    const store = repository.resources.get(type) ?? new Map();
    let ids = store.keys();
    if (type === "Appointment" && query.has("identifier")) ids = byIdentifier.get(query.get("identifier").split("|").pop()) ?? [];
    if (starts.length === 2) ids = new Set([0, 1, 2].flatMap((later) => [...(byDay.get(dayOf(starts[0][1]) + later) ?? [])]));
    const request = core.parseSearchRequest(`${type}?${rest}`);
    const found = [...ids].map((id) => store.get(id)).filter((own) => own && within(own.start, starts) && within(own.meta.lastUpdated, changes));
    lastSearch = { type, found: found.filter((own) => core.matchesSearchRequest(own, request)) };
    lastSearch.found.sort((one, other) => one.meta.lastUpdated.localeCompare(other.meta.lastUpdated));
  }
  const size = base ? Math.min(scene.pageSize, +(query.get("_count") ?? 20)) : Infinity;
  const entry = lastSearch.found.slice(offset, offset + size).map((resource) => ({ resource }));
  query.set("_offset", offset + size);
  const link = offset + size < lastSearch.found.length ? [{ relation: "next", url: `${scene.nextBase ?? base}/${type}?${query}` }] : undefined;
  return [200, { resourceType: "Bundle", type: "searchset", total: lastSearch.found.length, link, entry }];
}

async function store(method, path, query, body, headers, base) {
  if (method === "GET" && !path.includes("/")) return search(path, query, base);
  const [result, resource] = await router.handleRequest({ method, url: `/${path}`, pathname: "", params: {}, query: {}, body, headers }, repository);
  if (method !== "GET") lastSearch = null;
  if (method !== "GET" && resource?.resourceType === "Appointment") {
    note(byDay, dayOf(resource.start), resource.id);
    for (const { value } of resource.identifier ?? []) note(byIdentifier, value, resource.id);
  }
  return [core.getStatus(result), resource ?? result];
}

// It has no conditional create in either mode, and does not even refuse a second copy of an identifier.
async function limited(method, path, query, body, headers, base) {
  const [type, id] = path.split("/");
  if (method !== "GET" && (type !== "Appointment" || !["POST", "PUT"].includes(method))) return [405, outcome("not-supported")];
  if (scene.aria && type === "Appointment" && [...query.keys()].some((name) => !ARIA_SEARCHES.includes(name))) return [400, outcome("not-supported")];
  if (body && scene.validates !== false && medplumFaults({ id: "new", ...body }, scene.profile).length) return [422, outcome("invalid")];
  if (method === "PUT") {
    if (!headers["if-match"] || (scene.aria && !(body.meta?.versionId && body.meta?.lastUpdated))) return [400, outcome("required")];
    if (repository.resources.get(type)?.get(id)?.modifierExtension?.[0].valueBoolean) return [422, outcome("business-rule")];
  }
  return store(method, path, query, body, { "if-match": headers["if-match"] }, base);
}

// A step of the script is used once, for the first request that it fits after `skip` others.
function faultFor(method, url) {
  const step = scene.script.find((step) => `${method} ${url}`.match(step.on) && !(step.skip-- > 0));
  if (step) return scene.script.splice(scene.script.indexOf(step), 1)[0];
  if (scene.wasFault || random() >= scene.faultRate) return (scene.wasFault = false), {};
  scene.wasFault = true;
  const again = { "Retry-After": "0" };
  const faults = [{ status: 429, headers: again }, { status: 500, headers: again }, { status: 500, headers: again, writes: true }, { lost: true, writes: true }];
  return faults[Math.floor(random() * faults.length)];
}

async function answer(request, text) {
  const url = new URL(request.url, `http://${request.headers.host}`);
  const { method, headers } = request;
  if (url.pathname === "/token") {
    log.push({ method, url: request.url, status: 200 });
    const isKnown = headers.authorization === `Basic ${btoa("ward:s3cret")}` && text.includes("grant_type=client_credentials");
    if (!isKnown) return [400, { error: "invalid_client" }];
    const token = `token-${tokens.size}`;
    tokens.set(`Bearer ${token}`, scene.tokenUses);
    return [200, { access_token: token, token_type: "Bearer", expires_in: 3600 }];
  }
  const body = text ? JSON.parse(text) : undefined;
  if (url.pathname === "/control") {
    if (body.reset) reset();
    Object.assign(scene, body);
    return [200, log.splice(0)];
  }
  if (url.pathname === "/hanging") return [200, scene.isHanging ?? false];
  if (url.pathname === "/validate") return [200, verdicts(body)];
  if (url.pathname.startsWith("/staff/")) return store(method, url.pathname.slice(7), url.searchParams, body, {});
  const line = { method, url: request.url, body };
  log.push(line);
  tokens.set(headers.authorization, (tokens.get(headers.authorization) ?? 0) - 1);
  if (tokens.get(headers.authorization) < 0) return [(line.status = 401), outcome("expired")];
  const [path, fault] = [url.pathname.slice(9), faultFor(method, request.url)];
  if (fault.staff) await store("PUT", `${fault.staff.resourceType}/${fault.staff.id}`, null, fault.staff, {});
  if (fault.edits) await store("PUT", path, null, { ...(await store("GET", path))[1], ...fault.edits }, {});
  const acts = fault.writes || !(fault.status || fault.lost || fault.hangs);
  const reply = acts ? await limited(method, path, url.searchParams, body, headers, `${url.origin}/fhir/r4`) : null;
  line.status = fault.lost ? "lost" : (fault.status ?? reply?.[0]);
  if (fault.hangs) await new Promise(() => (scene.isHanging = true));
  return fault.lost ? null : fault.status ? [fault.status, outcome("transient"), fault.headers] : reply;
}

reset();
const server = http.createServer(async (request, response) => {
  const chunks = [];
  for await (const chunk of request) chunks.push(chunk);
  const reply = await answer(request, Buffer.concat(chunks).toString()).catch((error) => [599, { error: error.stack }]);
  if (!reply) return request.socket.destroy();
  response.writeHead(reply[0], { "Content-Type": "application/fhir+json", Date: new Date().toUTCString(), ...reply[2] });
  response.end(JSON.stringify(reply[1]));
});
server.keepAliveTimeout = 600_000;
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
process.stdin.on("end", () => process.exit()).resume();
