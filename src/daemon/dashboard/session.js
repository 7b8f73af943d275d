// Signing in and out, and going on to the file of a run that a link asked for.

import { byId, form, input } from "./dom.js";

const TOKEN = "quietzone-token";
const FOLLOWED = "quietzone-followed";
// A link that comes back this soon has been refused again.
const BOUNCE_MS = 3000;

export const token = () => localStorage.getItem(TOKEN);

// The daemon sends a browser here that has asked for a run's file without its cookie.
function wantedFile() {
  const [runs, wanted] = ["runs/", location.hash.slice(1)].map((path) => new URL(path, location.href).href);
  return location.hash.startsWith("#runs/") && wanted.startsWith(runs) ? wanted : null;
}

/** @type {() => Promise<void>} */
export function askForToken() {
  byId("wrong-token").hidden = token() === null;
  byId("sign-in-for").hidden = !wantedFile();
  byId("sign-out").hidden = true;
  byId("sign-in").hidden = false;
  byId("token").focus();
  return new Promise((resolve) => {
    byId("sign-in").onsubmit = (event) => {
      event.preventDefault();
      localStorage.setItem(TOKEN, input("token").value.trim());
      form("sign-in").reset();
      byId("sign-in").hidden = true;
      resolve();
    };
  });
}

// Once the daemon has let the page in, and so given it the cookie. Returns why a link was not followed.
export function admitted() {
  byId("sign-out").hidden = token() === null;
  const wanted = wantedFile();
  if (!wanted) return "";
  history.replaceState(null, "", "#now");
  const [last, when] = JSON.parse(sessionStorage.getItem(FOLLOWED) ?? "[]");
  if (last === wanted && Date.now() - when < BOUNCE_MS) return "That file was not opened. Let the browser keep this page's cookie, and follow the link again.";
  sessionStorage.setItem(FOLLOWED, JSON.stringify([wanted, Date.now()]));
  location.replace(wanted);
  return "";
}

// Loading the page again drops all that it showed. The daemon then takes its cookie back.
byId("sign-out").onclick = () => {
  localStorage.removeItem(TOKEN);
  location.reload();
};
window.onstorage = ({ key }) => key === TOKEN && location.reload();
