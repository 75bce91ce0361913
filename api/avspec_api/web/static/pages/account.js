import { get, logOut, post, remove } from "../api.js";
import { quote } from "../commands.js";
import { byId, showFacts, showTable, smallButton, wrapped } from "../dom.js";
import { count, duration, time } from "../format.js";
import { onAction, start } from "../page.js";

let created;

function revokeButton(token, isLast) {
  const button = smallButton("Revoke", null);
  button.ariaLabel = `Revoke ${token.name || token.id}`;
  const warning = isLast
    ? "It is your last one: you will be logged out, and need a new token from an admin."
    : "Whatever uses it will be logged out.";
  onAction(button, async () => {
    if (!confirm(`Revoke the token “${token.name || token.id}”? ${warning}`)) return;
    await remove(`/tokens/${token.id}`);
    if (token.id === created) byId("created").hidden = true;
    await showTokens();
  });
  return button;
}

async function showTokens() {
  const { tokens } = await get("/tokens");
  const columns = [
    ["For", (token) => wrapped(token.name)],
    ["", (token) => revokeButton(token, tokens.length === 1)],
    ["Created", (token) => time(token.created)],
    ["Id", (token) => token.id],
  ];
  showTable(byId("tokens"), columns, tokens);
}

async function createToken() {
  const { id, token } = await post("/tokens", { name: byId("purpose").value });
  created = id;
  byId("purpose").value = "";
  byId("secret").textContent = token;
  byId("exports").textContent = `export AVSPEC_URL=${quote(location.origin)} AVSPEC_TOKEN=${quote(token)}`;
  byId("created").hidden = false;
  byId("created").querySelector("button").focus();
  await showTokens();
}

start((user) => {
  showFacts(byId("me"), {
    User: user.name,
    Role: user.admin ? "admin" : "member",
    Limits: `${count(user.max_queued, "unfinished job")} at once, each of up to ${duration(user.max_seconds)}`,
  });
  onAction(byId("create"), createToken, byId("purpose-error"));
  onAction(byId("logout"), async () => {
    await logOut();
    location.assign("/login");
  });
  return showTokens();
});
