import { token } from "./api.js";
import { announceChange } from "./confirm.js";
import { h } from "./dom.js";
import { page } from "./parts.js";

export function signInPage() {
  const refused = Boolean(token.get());
  const field = h("input", { id: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "current-password" });
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    token.set(/** @type {HTMLInputElement} */ (document.getElementById("token")).value.trim());
    announceChange();
  };
  return page("Sign in", h("form", { class: "panel sign-in", onsubmit },
    h("h1", {}, "Sign in"),
    h("p", {}, "Give this server's ", h("code", {}, "SAGARUN_TOKEN"), ", or its ", h("code", {}, "SAGARUN_READ_TOKEN"),
      " only to look. It is kept until this tab closes."),
    h("label", {}, "Token", field),
    h("p", { class: "verdict bad", role: "alert" }, refused && "The server does not know that token."),
    h("button", { class: "primary" }, "Sign in")));
}
