// Drives Debian's headless Chromium through its DevTools pipe, which needs neither a driver nor a port.
import { spawn } from "node:child_process";
import { once } from "node:events";

/** Opens one tab, in a browser that can reach 127.0.0.1 alone and keeps its profile in the folder. */
export async function openTab(profile) {
  const browser = spawn(process.env.CHROMIUM ?? "chromium", [
    "--headless", "--disable-gpu", "--remote-debugging-pipe", `--user-data-dir=${profile}`, "--no-first-run",
    "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    // Chromium has no sandbox for root, whom CI runs as.
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  ], { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] });
  await once(browser, "spawn").catch(() => {
    throw new Error("Chromium did not start. Install Debian's chromium, or name the program in CHROMIUM.");
  });
  const [, , , commands, replies] = browser.stdio;
  const exited = once(browser, "exit");

  // Replies are awaited by their id, and events by their name.
  const waiting = new Map();
  let unread = "", count = 0, sessionId;
  replies.setEncoding("utf8").on("data", (text) => {
    const messages = (unread + text).split("\0");
    unread = messages.pop();
    for (const message of messages.map((json) => JSON.parse(json))) {
      waiting.get(message.id ?? message.method)?.(message);
    }
  });
  const next = (key) => Promise.race([
    new Promise((resolve) => waiting.set(key, resolve)), exited.then(() => ({ error: "Chromium has exited." }))]);

  async function send(method, params) {
    commands.write(`${JSON.stringify({ id: ++count, method, params, sessionId })}\0`);
    const { result, error } = await next(count);
    const fault = error ?? result.exceptionDetails;
    if (fault) throw new Error(`${method}: ${JSON.stringify(fault)}`);
    return result;
  }

  const { targetId } = await send("Target.createTarget", { url: "about:blank" });
  ({ sessionId } = await send("Target.attachToTarget", { targetId, flatten: true }));
  await send("Page.enable");
  return {
    send,
    visit: (url) => Promise.all([next("Page.loadEventFired"), send("Page.navigate", { url })]),
    /** Calls a function in the page. */
    call: async (action, ...values) => (await send("Runtime.evaluate", {
      expression: `(${action})(...${JSON.stringify(values)})`, awaitPromise: true, returnByValue: true,
    })).result.value,
    close: () => Promise.all([exited, send("Browser.close").catch(() => browser.kill())]),
  };
}
