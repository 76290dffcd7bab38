// A job's tree, cut here in the browser so that a new level shows at once.
// A cut is the set of nodes that are divided. Its clusters are the nodes just below those.

export class Tree {
  constructor({ nodes, levels }, result) {
    this.nodes = nodes.map((node) => ({ ...node, children: [] }));
    for (const node of this.nodes.slice(1)) this.nodes[node.parent].children.push(node);
    for (const node of this.nodes) node.children.sort(bySize);
    [this.levels, this.result] = [levels, result];
    this.nLeaves = (nodes.length + 1) / 2;
    this.#giveMarks();
  }

  /** The job's own clusters have the marks of their labels. Elsewhere a group shares its mark with
   * its larger part, so a finer cut changes the colour of only what it splits off. */
  #giveMarks() {
    const own = this.result.n_clusters;
    this.clusters(this.level(own)).forEach((node, label) => (node.mark = label));
    for (const node of this.nodes.slice(0, own - 1).reverse()) node.mark = node.children[0].mark;
    for (const node of this.nodes.slice(own - 1)) {
      node.children.forEach((part, place) => (part.mark = place ? node.id + 1 : node.mark));
    }
  }

  level = (count) => new Set(Array.from({ length: count - 1 }, (_, id) => id));

  /** The nodes of a cut's clusters, in the order of their labels. */
  clusters(cut) {
    const parts = cut.size ? [...cut].flatMap((id) => this.nodes[id].children) : [this.nodes[0]];
    return parts.filter((node) => !cut.has(node.id)).sort(bySize);
  }

  /** The cut that a candidate's id stands for, or null if it is not from the tree. */
  cutOf(candidate) {
    if (candidate === this.result.candidate) return this.level(this.result.n_clusters);
    if (!/^k[1-9]\d*(\.\d+)*$/.test(candidate)) return null;
    const [count, ...opened] = candidate.slice(1).split(".").map(Number);
    if (Math.max(count - 2, ...opened) >= this.nLeaves - 1) return null;
    return opened.reduce((cut, id) => this.opened(cut, id), this.level(count));
  }

  candidateOf(cut) {
    let count = 1;
    while (cut.has(count - 1)) count++;
    const opened = [...cut].filter((id) => id >= count).sort((one, other) => one - other);
    const isOwn = count === this.result.n_clusters && !opened.length;
    return isOwn ? this.result.candidate : [`k${count}`, ...opened].join(".");
  }

  /** The node, and all above it. */
  path(id) {
    const ids = [];
    for (let at = id; at !== null; at = this.nodes[at].parent) ids.push(at);
    return ids;
  }

  opened = (cut, id) => new Set([...cut, ...this.path(id)]);

  closed = (cut, id) => new Set([...cut].filter((other) => !this.path(other).includes(id)));

  /** For each node at or below one of these, that one's place in the list. */
  owners(ids) {
    const owners = new Int32Array(this.nodes.length).fill(-1);
    ids.forEach((id, place) => (owners[id] = place));
    for (const { id, parent } of this.nodes.slice(1)) {
      if (owners[id] < 0) owners[id] = owners[parent];
    }
    return owners;
  }
}

const bySize = (one, other) => other.size - one.size || other.id - one.id;
