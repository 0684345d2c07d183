// Signing out, and noticing that this screen is no longer signed in.

import { find } from "./dom.js";
import { confirmFirst } from "./taps.js";

const tabs = new BroadcastChannel("sign-out"); // they share the cookie, but each has its own socket

export function offerSignOut(link) {
  tabs.onmessage = () => link.drop();
  find("#sign-out").onclick = () => {
    const detail = "This screen will show no bed and sound no alarm until someone gives the token.";
    confirmFirst({ question: "Sign out?", detail, verb: "Sign out" }, async () => {
      if (!(await fetch("sign-out", { method: "POST" }).catch(() => null))?.ok) return;
      tabs.postMessage(null);
      location.replace("./");
    });
  };
}

// A socket that is refused does not say why, so ask for the page.
export async function needsToken() {
  const answer = await fetch("./", { method: "HEAD", signal: AbortSignal.timeout(3000) }).catch(() => null);
  return answer?.status === 401;
}
